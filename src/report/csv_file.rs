//! A CSV file in memory.

pub(super) fn csv_file<const N: usize>(columns: [&str; N], rows: &[[String; N]]) -> Vec<u8> {
    const INFALLIBLE: &str = "all rows have one length, and memory takes every write";
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(columns).expect(INFALLIBLE);
    for row in rows {
        writer.write_record(row).expect(INFALLIBLE);
    }
    writer.into_inner().expect(INFALLIBLE)
}
