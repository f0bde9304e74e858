//! gzip and zip: which member is read, and what is refused.

use super::*;

#[test]
fn all_the_members_of_gzip_are_read() {
    let plain = sample_bytes("plain.csv");
    let (first, second) = plain.split_at(700);
    assert_is_plain([gzipped(first), gzipped(second)].concat(), "two members");
}

#[test]
fn the_member_with_points_is_chosen_among_notes_and_other_tables() {
    let archive = zipped(&[
        ("README.txt", b"x,y\n1,2\n3,4\n"),
        ("__MACOSX/._cases.csv", b"lon,lat\n1,2\n"),
        ("codes.csv", b"code,count,meaning\n1,5,theft\n2,7,arson\n"),
        ("boundary.geojson", &sample_bytes("window.geojson")),
        ("meta.xml", b"<?xml version='1.0'?><archive/>"),
        ("data\\CASES.CSV", &sample_bytes("plain.csv")),
    ]);
    assert_is_plain(archive, "among others");
    assert_refused(load(zipped(&[("map.pdf", b"%PDF-")])), "no member");
}

#[test]
fn a_wrong_checksum_is_an_error_though_every_row_reads() {
    let mut gzip = gzipped(sample_bytes("plain.csv"));
    let checksum = gzip.len() - 8;
    gzip[checksum] ^= 1;
    assert_refused(load(gzip), "the archive is damaged");

    let mut zip = zipped(&[("p.csv", &sample_bytes("plain.csv"))]);
    let directory = zip.windows(4).rposition(|bytes| bytes == b"PK\x01\x02");
    zip[directory.unwrap() + 16] ^= 1;
    assert_refused(load(zip), "checksum");
}

#[test]
fn an_archive_may_not_unpack_or_nest_without_bound() {
    let megabyte = gzipped(vec![0; 1 << 20]);
    let bomb = [gzipped(b"SQLite format 3\0"), megabyte.repeat(80)].concat();
    assert_refused(load(bomb), "unpacks past the limit of 64 MB");

    let thrice = gzipped(gzipped(gzipped(sample_bytes("plain.csv"))));
    assert_is_plain(&thrice, "three levels");
    assert_refused(load(gzipped(thrice)), "nested past the limit");
}
