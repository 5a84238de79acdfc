use std::io;

use proptest::prelude::*;
use proptest::sample::Index;

use super::damage::damage;
use super::packing::{gzip, zip};
use super::saved::text_form;
use super::{LIMIT, accepted, cases, file};
use crate::error::Result;
use crate::formats::unpack::{self, Content};

const TEXT: &str = "id,premium\nA-1,100\nA-2,200\n";

fn read(bytes: &[u8]) -> Result<String> {
    let Content::Text(text) = unpack::open(file(bytes), LIMIT)?.unwrapped()? else {
        panic!("it is no workbook")
    };
    Ok(io::read_to_string(text.reader()?)?)
}

proptest! {
    #![proptest_config(cases(200))]

    #[test]
    fn text_comes_back_as_utf8_with_line_feeds(text in "(id[ -~éü€]{1,20}\n){1,6}", form in text_form()) {
        prop_assert_eq!(read(&form.save(&text))?, text);
    }

    #[test]
    fn gzip_files_joined_end_to_end_are_one(at in any::<Index>()) {
        let (first, second) = TEXT.split_at(at.index(TEXT.len()));
        prop_assert_eq!(read(&[gzip(first), gzip(second)].concat())?, TEXT);
    }

    #[test]
    fn a_damaged_package_is_refused_or_unharmed(is_zip: bool, damage in damage()) {
        let whole = if is_zip { zip(&[("block.csv", TEXT)]) } else { gzip(TEXT) };
        let bytes = damage.to(&whole);
        // Without its first bytes it is no package, and each reader refuses it as text.
        prop_assume!(bytes.starts_with(&whole[..4]));
        if let Some(text) = accepted(read(&bytes)) {
            prop_assert_eq!(text, TEXT);
        }
    }
}
