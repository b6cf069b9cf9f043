use super::*;

const ID: Column = &["id"];
const TANK: Column = &["tank_l", "tank"];

fn table(bytes: impl AsRef<[u8]>, mapping: &str) -> Result<Table, Flaw> {
    Table::parse(bytes.as_ref(), &Form::list("--column", 100, vec![ID, TANK]), &mapping.parse().unwrap_or_default())
}

fn trucks(table: Result<Table, Flaw>) -> Result<String, Flaw> {
    let truck = |row: Row| Ok(format!("{}:{}", row.required(ID)?, row.amount(TANK, &Quantity::TANK)?.unwrap_or(0.0)));
    let table = table?;
    table.require(ID)?;
    table.rows().map(truck).process_results(|mut trucks| trucks.join(" "))
}

fn read(text: &str) -> Result<String, Flaw> {
    trucks(table(text, ""))
}

fn remarks(table: Result<Table, Flaw>) -> String {
    table.unwrap().remarks().titled("Trucks").to_string()
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    for text in [
        "id,tank_l\na,8000.5\n",
        "ID; Tank (l)\r\n a ;8.000,5\r\n;\r\n",
        "sep=;\nTrucks of the north depot\n\nid;tank_l\n\na;8 000,5",
        "note\tid\ttank_l\r\"x\ty\"\t=\"a\"\t8'000.5\r",
        "id,tank_l,\na,\"8,000.5\",\n",
    ] {
        assert_eq!(read(text).unwrap(), "a:8000.5", "{text}");
    }
}

#[test]
fn what_could_be_misread_is_refused_with_its_line_and_its_true_cause() {
    for (text, cause) in [
        ("title\n\nid;tank_l\n\na;80.000", "line 5: `tank_l` is \"80.000\", where the mark may be"),
        ("id,tank_l\na,8000,5", "line 2: the row has more cells"),
        ("id,tank_l\na,8 buckets", "whose unit \"buckets\" is not known; use l, m3"),
        ("id,tank_l\na,1\n\"b,2\nc,3\n", "line 3: a quote opens here"),
        ("truck no,tank_l\na,1", "no column is called `id`, or the like; the header has 1 \"truck no\""),
        ("id,tank_l,ID\na,1,b", "two columns are called `id`"),
        ("<html><table>", "this is XML or a web page"),
        ("PK\u{3}\u{4}\u{14}", "the workbook is damaged or cut short"),
    ] {
        let complaint = read(text).unwrap_err().to_string();
        assert!(complaint.contains(cause), "{complaint}");
    }
}

#[test]
fn units_marks_for_thousands_and_a_total_are_understood() {
    assert_eq!(read("id,tank\na,8 m³\nb,7500 l\nc,6t\nTotal,21.5 m3").unwrap(), "a:8000 b:7500 c:6000");
    assert_eq!(read("id,Tank (m3)\na,8.5\n合计,8.5").unwrap(), "a:8500");
    assert_eq!(read("id,tank\n,[m³]\na,8.5").unwrap(), "a:8500");
    assert_eq!(read("id;tank_l\na;80.000\nb;7.500,5").unwrap(), "a:80000 b:7500.5");
    // No tank holds 8 litres, nor 8,000 cubic metres.
    assert_eq!(read("id;tank_l\na;8.000").unwrap(), "a:8000");
    assert_eq!(read("id;tank\na;8,000 m3").unwrap(), "a:8000");
}

#[test]
fn every_column_is_accounted_for_and_can_be_mapped() {
    let text = "Kfz;Driver;tank_1;Volumen\na;Li;1;8000\nSumme;;;8000";
    let said = remarks(table(text, "id=kfz,tank=4"));
    for line in ["columns used: `Kfz` as id, `Volumen` as tank_l", "not used: `Driver`, `tank_1`;", "a total: line 3"] {
        assert!(said.contains(line), "{said}");
    }
    assert!(remarks(table(text, "id=kfz")).contains("`tank_1` (did you mean `tank_l`?)"));
    assert_eq!(trucks(table("id,tank\na,8000", "ignore=tank")).unwrap(), "a:0");
    let complaint = table(text, "id=plate").err().unwrap().to_string();
    assert!(complaint.starts_with("--column id=plate names no column; there are 4: 1 \"Kfz\""), "{complaint}");
}

#[test]
fn a_file_with_no_header_loses_no_row() {
    let text = "M,a,8000\rM,b,7000\r";
    assert_eq!(trucks(table(text, "id=2,tank=3")).unwrap(), "a:8000 b:7000");
    assert_eq!(trucks(table("M,a,8000\nM,ID,7000", "id=2,tank=3")).unwrap(), "a:8000 ID:7000");
    assert!(remarks(table(text, "id=2,tank=3")).contains("not used: number 1;"));
    assert!(read(text).unwrap_err().to_string().contains("a first row has 1 \"M\", 2 \"a\""));
    assert_eq!(trucks(table("Bezirk,Kfz,Volumen\nM,a,8000", "id=2,tank=3")).unwrap(), "a:8000");
}

#[test]
fn a_workbook_is_read_from_the_sheet_that_has_the_table() {
    use rust_xlsxwriter::{Format, Formula, Workbook};
    let mut workbook = Workbook::new();
    workbook.add_worksheet().set_name("Notes").unwrap().write(0, 0, "Issued in March").unwrap();
    let sheet = workbook.add_worksheet().set_name("North").unwrap();
    sheet.merge_range(0, 1, 0, 2, "Trucks of the north depot", &Format::new()).unwrap();
    sheet.write_row(2, 1, ["ID", "Tank (m³)"]).unwrap().write_column(3, 1, [7, 8, 9]).unwrap();
    sheet.merge_range(3, 2, 4, 2, "", &Format::new()).unwrap().write(3, 2, 8.125).unwrap();
    sheet.write(5, 2, Formula::new("=2*3").set_result("6")).unwrap().write_row(6, 1, ["Total", "22.25"]).unwrap();
    workbook.add_worksheet().set_name("South").unwrap().write_row_matrix(0, 0, [["id", "tank"], ["s", "5 t"]]).unwrap();
    let bytes = workbook.save_to_buffer().unwrap();
    assert_eq!(trucks(table(&bytes, "")).unwrap(), "7:8125 8:8125 9:6000");
    assert!(remarks(table(&bytes, "")).contains("read the sheet \"North\", and not \"Notes\", \"South\""));
    assert_eq!(trucks(table(&bytes, "sheet=south")).unwrap(), "s:5000");
}

#[test]
fn a_table_past_a_limit_is_refused() {
    let wide = (0..200_000).map(|number| format!("c{number}")).join(",");
    let long = "id\n".to_owned() + &"a\n".repeat(101);
    assert!(read(&wide).unwrap_err().to_string().contains("more than 16384 columns, which is the limit for a list"));
    assert!(read(&long).unwrap_err().to_string().contains("more than 100 rows"));
}

#[test]
fn a_time_reads_the_same_however_it_is_spelt() {
    let expected = parse_time("2027-01-31T14:05:09Z").unwrap();
    for text in [
        "2027-01-31 14:05:09",
        "2027-01-31T22:05:09+08:00",
        "2027/1/31 14:05:09",
        "31.01.2027 14:05:09",
        "31/01/27 14:05:09",
        "1/31/2027 2:05:09 PM",
        "31 Jan 2027 14:05:09",
        "Sun, 31 Jan 2027 14:05:09 GMT",
        "2027年1月31日 14:05:09",
        "20270131140509",
        "1801404309",
        "1801404309000",
    ] {
        assert_eq!(parse_times(&[text]), Ok(vec![Some(expected)]), "{text}");
    }
}

#[test]
fn a_date_is_refused_only_where_its_two_readings_differ_in_effect() {
    assert!(parse_times(&["01/02/2027 10:00:00", "01/02/2027 10:00:05"]).is_ok());
    assert_eq!(parse_times(&["01/02/2027 23:59:58", "02/02/2027 00:00:03"]).unwrap_err(), 1);
}
