//! Amounts as people write them: `$1,234.50`, `1.234,50`, `1 234,50`, `(12.00)`.

use super::options::DecimalMark;

const CURRENCIES: [&str; 4] = ["US$", "$", "USD", "usd"];

/// The amount if `mark` is the decimal mark. Any other mark must stand between thousands.
pub(super) fn read(text: &str, mark: DecimalMark) -> Option<f64> {
    let decimal = mark.character();
    if text.bytes().all(|byte| byte.is_ascii_digit() || (byte == b'.' && decimal == '.')) {
        return text.parse().ok();
    }
    // The accounting format shows zero as a dash beside the sign.
    if text != "-" && bare(text) == "-" {
        return Some(0.0);
    }
    let text = bare(text);
    let negative = (text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')))
        .or_else(|| text.strip_prefix(['-', '\u{2212}']))
        .or_else(|| text.strip_suffix('-'));
    let digits = bare(negative.or_else(|| text.strip_prefix('+')).unwrap_or(text));
    let (digits, exponent) = digits.split_once(['e', 'E']).unwrap_or((digits, "0"));
    let (whole, fraction) = digits.split_once(decimal).unwrap_or((digits, ""));
    let groups: Vec<_> = whole.split(['.', ',', ' ', '\'', '\u{2019}', '\u{a0}', '\u{202f}']).collect();
    let is_grouped = (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    let are_digits =
        groups.iter().chain([&fraction]).all(|part| part.bytes().all(|byte| byte.is_ascii_digit()));
    let amount: f64 = format!("{}.{fraction}e{exponent}", groups.concat()).parse().ok()?;
    (are_digits && (groups.len() == 1 || is_grouped)).then_some(if negative.is_some() {
        0.0 - amount
    } else {
        amount
    })
}

fn bare(text: &str) -> &str {
    let text = text.trim();
    CURRENCIES
        .iter()
        .find_map(|sign| text.strip_prefix(sign).or_else(|| text.strip_suffix(sign)))
        .unwrap_or(text)
        .trim()
}

#[cfg(test)]
mod tests {
    use super::DecimalMark::{Comma, Point};

    #[test]
    fn each_form_is_read_with_its_own_mark_only() {
        for (text, point, comma) in [
            ("1234", Some(1234.0), Some(1234.0)),
            ("1234.5", Some(1234.5), None),
            ("$1,234.50", Some(1234.5), None),
            ("1.234,50", None, Some(1234.5)),
            ("1\u{a0}234,50 $", None, Some(1234.5)),
            ("1'234'567.5", Some(1_234_567.5), None),
            ("1,234", Some(1234.0), Some(1.234)),
            ("0,125", None, Some(0.125)),
            ("($12.00)", Some(-12.0), None),
            ("-$12.00", Some(-12.0), None),
            ("12.00-", Some(-12.0), None),
            ("1.2E+05", Some(120_000.0), None),
            ("$ -", Some(0.0), Some(0.0)),
        ] {
            assert_eq!([Point, Comma].map(|mark| super::read(text, mark)), [point, comma], "{text}");
        }
        for text in ["", "-", ".", "NaN", "inf", "1,23,456.0", "12%", "€5", "1.2.3", "--1", "1e", "$"] {
            assert_eq!([Point, Comma].map(|mark| super::read(text, mark)), [None, None], "{text}");
        }
    }
}
