use super::*;

const ID: Column = &["id"];
const TANK: Column = &["tank_l"];

fn rows(text: &str) -> Result<Vec<(usize, String, Option<f64>)>, Flaw> {
    Table::parse(text, &[ID, TANK])?
        .rows()
        .map(|row| Ok((row.line, row.required(ID)?.to_owned(), row.amount(TANK)?)))
        .collect()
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
        assert_eq!(
            rows(text).unwrap().into_iter().map(|(_, id, tank)| (id, tank)).collect_vec(),
            [("a".into(), Some(8000.5))],
            "{text}"
        );
    }
}

#[test]
fn what_could_be_misread_is_refused_with_its_line() {
    let complaint = |text| rows(text).unwrap_err().to_string();
    assert!(
        complaint("title\n\nid;tank_l\n\na;8.000").starts_with("line 5: `tank_l` is \"8.000\", where the mark may be")
    );
    assert!(complaint("id,tank_l\na,8000,5").starts_with("line 2: the row has more cells"));
    assert!(complaint("id,tank_l\na,8 m3").contains("not a number"));
    assert_eq!(rows("id;tank_l\na;8.000\nb;7.500,5").unwrap()[0].2, Some(8000.0));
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
        assert_eq!(parse_times(&[text]), Ok(vec![expected]), "{text}");
    }
}

#[test]
fn a_date_is_refused_only_where_its_two_readings_differ_in_effect() {
    assert!(parse_times(&["01/02/2027 10:00:00", "01/02/2027 10:00:05"]).is_ok());
    assert_eq!(parse_times(&["01/02/2027 23:59:58", "02/02/2027 00:00:03"]).unwrap_err().0, 1);
}
