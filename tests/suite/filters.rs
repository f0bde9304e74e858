//! Choosing rows by text, numbers and dates.

use isopleth::{Data, Filter, Result};

use crate::common::*;

/// Its rows are lines 2 to 7.
const CRIMES: &str = "\
x,y,Crime type,value,date,clock,case,year
1,1,Burglary,9,30/06/2018,23:30,2018-07,2018
2,3,Vehicle crime,10,01/07/2018,0:15,2018-99,2018
3,2,Burglary,\"1,200\",14/07/2018,16:45,A7,2018
4,5.5,burglary,,31/07/2018,9:00,12345678901234567891,2018
5,4,,2.5,01/01/2019,12:00,12345678901234567892,2019
6,6,Other <theft>,-1,,,B8,2019
";

fn filtered(text: &str, conditions: &[&str]) -> Result<Data> {
    let filters: Vec<Filter> = conditions
        .iter()
        .map(|text| text.parse())
        .collect::<Result<_>>()?;
    load_text(text, |request| {
        let request = request.with_extent(cells(64, 8).extent());
        filters
            .into_iter()
            .fold(request, |request, filter| request.with_filter(filter))
    })
}

#[test]
fn a_filter_keeps_the_rows_that_meet_it_and_counts_the_others() {
    for (conditions, lines) in [
        (&["Crime type=Burglary"][..], &[2, 4][..]),
        (&["crime type == 'Vehicle crime'"], &[3]),
        (&["Crime type != Burglary"], &[3, 5, 6, 7]),
        (&["Crime type = Other <theft>"], &[7]),
        (&["Crime type ="], &[6]),
        (&["Crime type < P"], &[2, 4, 7]),
        (&["value >= 10"], &[3, 4]),
        (&["value<10"], &[2, 6, 7]),
        (&["value = 9.0"], &[2]),
        (&["value <= -1"], &[7]),
        (&["value > 2", "value < 10", "year = 2018"], &[2]),
        (&["date >= 2018-07-01"], &[3, 4, 5, 6]),
        (&["date = 2018-07"], &[3, 4, 5]),
        (&["date != 2018-07"], &[2, 6, 7]),
        (&["date <= 2018-07"], &[2, 3, 4, 5]),
        (&["date > 2018"], &[6]),
        (&["date < 14 July 2018"], &[2, 3]),
        (
            &["date >= 2018-07-01", "date < 2018-07-31", "value > 10"],
            &[4],
        ),
        (&["date,clock > 2018-07-14T16:00"], &[4, 5, 6]),
        (&["date,clock <= 2018-07-14 16:45"], &[2, 3, 4]),
        (&["clock >= 12:00"], &[2, 4, 6]),
        (&["year >= 2019-01-01"], &[6, 7]),
        (&["case = 2018-07"], &[2]),
        (&["case = 12345678901234567891"], &[5]),
    ] {
        let data =
            filtered(CRIMES, conditions).unwrap_or_else(|error| panic!("{conditions:?}: {error}"));
        assert_eq!(data.events().rows(), lines, "{conditions:?}");
        let dropped: usize = data
            .report()
            .dropped()
            .iter()
            .map(|rows| rows.count())
            .sum();
        assert_eq!(
            [dropped + lines.len(), data.report().rows_read()],
            [6, 6],
            "{conditions:?}"
        );
    }
}

#[test]
fn a_filter_that_leaves_nothing_lists_what_the_column_holds() {
    for (condition, words) in [
        (
            "Crime type = Burglry",
            "`Burglary`, `Other <theft>`, `Vehicle crime`",
        ),
        ("year > 2019", "`2018`, `2019`"),
        ("date >= 2020-01", "from 2018-06-30 to 2019-01-01"),
    ] {
        assert_refused(filtered(CRIMES, &[condition]), words);
    }
    let many: String = (1..=50).map(|number| format!("{number},1\n")).collect();
    assert_refused(
        filtered(&format!("x,y\n{many}"), &["x > 60"]),
        "from 1 to 50",
    );
}

#[test]
fn a_comparison_that_could_mislead_is_refused_or_warned_of() {
    for (condition, words) in [
        ("Burglary", "compares nothing"),
        (
            "Crime type != Theft and year >= 2019",
            "more than one condition",
        ),
        ("case != 'A7' & case != 'B8'", "more than one condition"),
        ("Crime type = 'Theft, value < 200'", "no row meets"),
        ("Crime type = Violence and sexual offences", "no row meets"),
        ("kind = Burglary", "unknown column `kind`"),
        ("date >= 02/07/2018", "one meaning"),
        ("date >= 2018-13-45", "cannot be compared"),
        ("value >= ten", "cannot be compared"),
        ("Crime type > 3", "line 2: `Crime type`"),
        ("value > 1,200", "decimals or thousands"),
        ("date >= 2018-07-14T12:00", "`date,clock`"),
        ("year >= 2018-07", "gives only the year"),
    ] {
        assert_refused(filtered(CRIMES, &[condition]), words);
    }
    let data = filtered(CRIMES, &["Crime type = Burglary"]).unwrap();
    assert_mentions(&data.report().warnings()[0].to_string(), "only in capitals");
    let data = filtered(CRIMES, &["Crime type != Burglry"]).unwrap();
    assert_mentions(&data.report().warnings()[0].to_string(), "dropped no row");
}

#[test]
fn a_row_that_is_filtered_out_is_not_a_bad_row() {
    let text = "x,y,kind,date\n1,2,a,2018-01-02\nhidden,hidden,b,2017-01-02\n3,4,a,2018-01-03\n";
    for condition in ["kind = a", "date >= 2018", "x != hidden"] {
        assert_eq!(
            filtered(text, &[condition]).unwrap().events().rows(),
            [2, 4]
        );
    }
    assert_refused(filtered(text, &["date >= 2017"]), "line 3");
}

#[test]
fn dates_that_are_numbers_are_compared_as_dates() {
    for [early, late] in [
        ["20171231", "20180101"],
        ["1514764799", "1514764800"],
        ["43100", "43101"],
    ] {
        let text = format!("x,y,date\n1,2,{early}\n3,4,{late}\n4,5,{late}\n");
        for condition in [
            "date >= 2018",
            "date >= 2018-01-01",
            &format!("date >= {late}"),
        ] {
            assert_eq!(
                filtered(&text, &[condition]).unwrap().events().rows(),
                [3, 4],
                "{text}"
            );
        }
    }
}

#[test]
fn the_flag_and_the_key_choose_the_same_rows() {
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", CRIMES);
    let mut command = sandbox.command("fit p.csv --out map --method kde --where year=2018");
    let output = Output::of(command.args(["--where", "Crime type != Burglary"]));
    assert_mentions(&output.stdout, "2 used, 4 dropped");
    assert_mentions(&output.stdout, "2 that fail `year=2018` (lines 6, 7)");
    sandbox.run("map/spec.toml");
    assert_eq!(sandbox.csv("results/spec/fits.csv")[0]["n"], "2");
}
