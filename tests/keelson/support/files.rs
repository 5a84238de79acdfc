use rust_xlsxwriter::{Workbook, Worksheet};

/// A sheet for each name and CSV text, with every cell as text until `change` says otherwise.
pub(crate) fn workbook(sheets: &[(&str, &str)], change: impl Fn(&mut Worksheet)) -> Vec<u8> {
    let mut workbook = Workbook::new();
    for (name, csv) in sheets {
        let sheet = workbook.add_worksheet().set_name(*name).unwrap();
        (0..).zip(csv.lines()).for_each(|(row, line)| _ = sheet.write_row(row, 0, line.split(',')).unwrap());
        change(sheet);
    }
    workbook.save_to_buffer().unwrap()
}
