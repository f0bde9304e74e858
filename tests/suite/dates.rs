//! Dates as catalogues and police records write them. No later event is ever fitted.

use isopleth::{Data, Result};

use crate::common::*;

/// 2018-07-14 at midnight, in seconds since 1970.
const DAY_START: f64 = 1_531_526_400.0;
const QUARTER_TO_FIVE: f64 = 16.75 * 3600.0;

/// A folder of the samples, with a spec that splits one. `keys` are further keys of the data set.
fn split(file: &str, keys: &str, split: &str) -> Sandbox {
    let sandbox = Sandbox::with_samples("dates");
    let data =
        format!("[[data]]\npoints = {file:?}\ngrid = [8, 8]\n{keys}\nsplit = {{ {split} }}\n");
    sandbox.write("s.toml", data + &estimator("K", "kde", "bandwidth = 5000"));
    sandbox
}

/// Asserts the sizes of the two parts, and returns what was printed.
#[track_caller]
fn assert_parts(sandbox: &Sandbox, train: usize, test: usize) -> String {
    let printed = sandbox.run("s.toml").stderr;
    assert_eq!(sandbox.csv("results/s/runs.csv")[0]["n"], train.to_string());
    assert_mentions(&printed, &format!(" {train} events in the train part"));
    assert_mentions(&printed, &format!(" {test} events in the test part"));
    printed
}

#[test]
fn a_split_prints_its_counts_and_the_format_and_range_of_its_dates() {
    for (file, keys, rule, words) in [
        (
            "scedc.txt",
            "",
            "column = ['YYY/MM/DD', 'HH:mm:SS.ss'], test_from = 1994-01-17T12:30:00",
            "from 1993-06-01 10:35:14 to 1994-11-24 14:05:02",
        ),
        (
            "growclust.txt",
            "x = '9'\ny = '8'",
            "column = [1, 2, 3, 4, 5, 6], test_from = 2018-05-04",
            "from the year down",
        ),
        (
            "horus.txt",
            "time = ['Year', 'Mo', 'Da', 'Ho', 'Mi', 'Se']",
            "test_from = 2017-01-01",
            "from 2015-01-03 00:50:19",
        ),
        (
            "epoch_1970.csv",
            "",
            "column = 'epoch_time', test_from = 1972-01-01",
            "milliseconds since 1970",
        ),
        (
            "zmap_decimal.txt",
            "",
            "column = '3', test_from = 2009-04-06",
            "decimal years, from 2008-06-01 05:23:21",
        ),
        (
            "zmap_decimal.txt",
            "",
            "column = [3, 4, 5, 8, 9, 10], test_from = 2009-04-06",
            "from 2008-06-01 05:23:21",
        ),
        (
            "decimal_cut.csv",
            "time = 'time'\nmagnitude = 'mag'",
            "column = 'time', test_from = 2009.5",
            "year, month, day",
        ),
        (
            "la.csv",
            "",
            "column = ['DATE OCC', 'TIME OCC'], test_from = 2020-03-19",
            "month, day, year, from 2019-06-03 21:50",
        ),
        (
            "two_digit.csv",
            "",
            "column = 'date', test_from = 1990-01-01, date_format = '%m/%d/%y'",
            "from 1955-01-31",
        ),
        (
            "two_digit.csv",
            "",
            "column = 'date', test_from = 1990-01-01",
            "to 1998-12-20",
        ),
        (
            "min60.csv",
            "",
            "column = 'time', test_from = 2017-01-01",
            "year, month, day",
        ),
        (
            "duplicates.csv",
            "",
            "column = 'time', test_from = 2017-01-01",
            "15 events have the very time and place",
        ),
        (
            "isc.csv",
            "",
            "column = 'DATE', test_from = 2005-03-28",
            "from 2003-01-05 to 2006-12-08",
        ),
    ] {
        let sandbox = split(file, keys, rule);
        // Nine of the duplicates are before the cut, and six after it.
        let [train, test] = if file == "duplicates.csv" {
            [99, 66]
        } else {
            [90, 60]
        };
        assert_mentions(&assert_parts(&sandbox, train, test), words);
    }
}

#[test]
fn a_cut_inside_the_precision_of_its_column_is_refused() {
    for (file, keys, rule, words) in [
        (
            "scedc.txt",
            "",
            "column = 'YYY/MM/DD', test_from = 1994-01-17T12:30:00",
            "\"HH:mm:SS.ss\"",
        ),
        (
            "police_uk.csv",
            "",
            "column = 'Month', test_from = 2018-06-15",
            "only the month",
        ),
        (
            "police_uk.csv",
            "",
            "column = 'Month', validation_from = 2018-06-15",
            "only the month",
        ),
        (
            "growclust.txt",
            "x = '9'\ny = '8'",
            "column = '1', test_from = 2018-05-04",
            "only the year",
        ),
        (
            "horus.txt",
            "",
            "column = 'Year', test_from = 2017-06-01",
            "only the year",
        ),
        (
            "la.csv",
            "",
            "column = 'DATE OCC', test_from = 2019-06-04T12:00:00",
            "\"TIME OCC\"",
        ),
        (
            "la.csv",
            "",
            "column = 'TIME OCC', test_from = 2020-03-19",
            "times of day",
        ),
    ] {
        split(file, keys, rule).refuses("s.toml", &[words]);
    }
}

#[test]
fn placeholder_dates_are_dropped_and_named() {
    let sandbox = split(
        "placeholder.csv",
        "",
        "column = 'data_alerta', test_from = 2015-01-01",
    );
    let printed = assert_parts(&sandbox, 83, 55);
    assert_mentions(&printed, "dropped 12 with no date");
    assert_mentions(&printed, "1900-01-01");

    let real = ["2015-03-01", "2016-04-02", "2017-05-03"];
    for placeholder in [
        "1970-01-01",
        "9999-12-31",
        "0001-01-01",
        "1899-12-30",
        "0000-00-00",
    ] {
        let times = times(&[&real[..], &[placeholder]].concat(), None).unwrap();
        assert_eq!(
            times.iter().position(|time| time.is_nan()),
            Some(3),
            "{placeholder}"
        );
    }
    let long_catalogue = times(
        &["1890-03-01", "1900-01-01", "1906-04-18", "1989-10-17"],
        None,
    );
    assert!(long_catalogue.unwrap().iter().all(|time| !time.is_nan()));
}

/// Loads rows whose time is in the cells given, with bars between them.
fn load_times(rows: &[&str], format: Option<&str>) -> Result<Data> {
    let names: Vec<String> = (0..rows[0].split('|').count())
        .map(|index| format!("t{index}"))
        .collect();
    let mut text = format!("x\ty\t{}\n", names.join("\t"));
    for (index, row) in rows.iter().enumerate() {
        text += &format!("{index}\t1\t{}\n", row.replace('|', "\t"));
    }
    load_text(&(text + "9\t2\t\t\t\t\t\t\n"), |request| {
        let request = request.with_time(&names.join(","));
        match format {
            Some(format) => request.with_date_format(format),
            None => request,
        }
    })
}

fn times(rows: &[&str], format: Option<&str>) -> Result<Vec<f64>> {
    Ok(load_times(rows, format)?.events().times().unwrap()[..rows.len()].to_vec())
}

#[test]
fn one_moment_is_read_in_every_notation() {
    for text in [
        "14 July 2018 16:45",
        "Saturday, July 14th, 2018 at 4:45 p.m.",
        "14-JUL-2018 04.45.00.000000 PM",
        "14JUL2018:16:45:00",
        "2018 Jul 14 04:45:00 PM",
        "14. Juli 2018 16:45",
        "14 de julio de 2018 16:45",
        "Sat, 14 Jul 2018 12:45:00 -0400",
        "Sat Jul 14 09:45:00 PDT 2018",
        "2018/07/14 16:45:00+00",
        "2018-07-14T18:45:00+02:00[Europe/Rome]",
        "2018-07-14 1645",
        "2018 07 14 16 45 00.0",
        "20180714T164500Z",
        "2018年7月14日 16:45",
        "2018-07-14T16:44:60.00",
        "201807141645",
        "20180714164500.0",
        "43295.6979166667",
        "1531586700000000",
        "2018.5334189497717",
        "07/14/2018 12:00:00 AM|1645",
        "2018-07-14|4:45 PM",
        "2018-07-14|164500",
        "2018-07-14|1899-12-30T16:45:00",
        "43295|0.697916666667",
        "20180714|16|45",
        "2018|July|14|16:45",
        "18|7|14|16|45|0.0",
        "2018|7|14|16|44|60.0",
    ] {
        let found = times(&[text], None).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert!(
            (found[0] - DAY_START - QUARTER_TO_FIVE).abs() < 0.01,
            "{text}: {found:?}"
        );
    }
    for (text, format) in [
        ("58313.6979166667", "modified_julian_days"),
        ("14/07/18|16:45", "%d/%m/%y"),
        ("2018.195|16h45", "%Y.%j %Hh%M"),
    ] {
        assert_eq!(
            times(&[text], Some(format)).unwrap(),
            [DAY_START + QUARTER_TO_FIVE],
            "{text}"
        );
    }
}

#[test]
fn an_excess_on_the_clock_is_carried_across_midnight() {
    let found = times(
        &[
            "2018-07-13T23:59:60.5",
            "2018-07-13T23:60:61.25",
            "2018-07-13 24:00",
        ],
        None,
    );
    assert_eq!(
        found.unwrap(),
        [DAY_START + 0.5, DAY_START + 61.25, DAY_START]
    );
}

#[test]
fn a_column_has_one_unit_and_one_order() {
    let around_1970 = times(
        &["-86400000000", "1500000000", "86400000000", "90000000000"],
        None,
    );
    assert_eq!(
        around_1970.unwrap(),
        [-86_400_000.0, 1_500_000.0, 86_400_000.0, 90_000_000.0]
    );
    assert_eq!(
        times(&["-1000000000", "-900000000"], None).unwrap(),
        [-1e9, -9e8]
    );
    for rows in [
        ["07/02/2018", "07/14/2018"],
        ["02/07/2018", "14/07/2018"],
        ["07/02/18", "07/14/18"],
        ["2-Jul-18", "31-Jul-18"],
    ] {
        assert_eq!(
            times(&rows, None).unwrap()[0],
            DAY_START - 12.0 * 86_400.0,
            "{rows:?}"
        );
    }
    for (rows, words) in [
        (&["14/07/2018", "07/14/2018"][..], "two orders"),
        (&["14/07/18", "15/07/18"], "the day or the year"),
        (&["2009.5", "2009.6"], "decimal_years"),
        (&["3.5", "17.25"], "unix_days"),
        (&["58313.5", "58314.5"], "modified_julian_days"),
        (&["2018-07-14 16:45 BST"], "date_format"),
        (&["2018-07-14|99:99"], "cannot be read"),
    ] {
        assert_refused(times(rows, None), words);
    }
    assert_refused(times(&["14/07/18"], Some("%d/%m/%Y")), "cannot be read");
}

#[test]
fn doubtful_columns_are_warned_of() {
    for (rows, words) in [
        (["2018-02-07", "14/07/2018"], "two ways"),
        (["2018-07-14T10:00Z", "2018-07-14T10:00"], "name a zone"),
        (["2018-07-14", "2918-07-14"], "future"),
    ] {
        let data = load_times(&rows, None).unwrap();
        assert_mentions(&format!("{:?}", data.report().warnings()), words);
    }
}

#[test]
fn a_bad_date_matters_only_in_a_row_that_is_used() {
    let text = "x,y,t\n1,1,2018-07-14\n2,2,soon\n9,9,never\n3,3,2018-07-15\n";
    let load = |extent, skip| {
        load_text(text, |request| {
            request
                .with_time("t")
                .with_extent(extent)
                .with_skip_bad_rows(skip)
        })
    };
    assert_refused(load(cells(4, 4).extent(), false), "line 3: `soon`");
    assert_eq!(
        load(cells(4, 4).extent(), true).unwrap().events().rows(),
        [2, 5]
    );
    assert_eq!(
        load(cells(1, 1).extent(), false).unwrap().events().rows(),
        [2]
    );
}
