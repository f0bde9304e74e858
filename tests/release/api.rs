//! A user's program that calls the whole public API of the release.
//!
//! It compiles against that release, and must keep compiling and passing as it is.

use std::fmt::{Debug, Display};
use std::fs;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::sync::Arc;

use isopleth::{
    Choice, Covariates, CrossValidation, Density, Error, Estimator, Extent, Fit, Grid, Ladder,
    Method, Point, Points, Polygon, Problem, Region, Registry, Result, Seed, Target, Window,
};
use ndarray::{Array2, Array3, array};
use rand::Rng;
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

/// Four columns and two rows of cells, each 2 wide and 1 high.
fn grid() -> Grid {
    Grid::new(Extent::new(10.0, 20.0, 18.0, 22.0).unwrap(), 4, 2).unwrap()
}

/// Thirty distinct points in the north-west cell, and ten in the south-east cell.
fn points() -> Points {
    let mut locations: Vec<Point> = Vec::new();
    for index in 0..40 {
        let offset = f64::from(index) / 100.0;
        locations.push(if index < 30 {
            [10.5 + offset, 21.5]
        } else {
            [17.0 + offset, 20.5]
        });
    }
    Points::new(locations).unwrap()
}

fn problem() -> Problem {
    Problem::new(&points(), Window::full(grid()), Seed::new(1)).unwrap()
}

fn is_data<T: Debug + Clone + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static>() {}
fn is_shareable<T: Clone + Send + Sync + Unpin + 'static>() {}
fn is_unwind_safe<T: UnwindSafe + RefUnwindSafe>() {}
fn is_send_and_sync<T: Send + Sync>() {}
fn is_copy<T: Copy>() {}
fn is_comparable<T: PartialEq>() {}
fn is_eq<T: Eq>() {}
fn has_default<T: Default>() {}
fn is_serialisable<T: Serialize + DeserializeOwned + Display>() {}
fn is_error<T: std::error::Error>() {}

#[test]
fn the_types_keep_their_traits() {
    is_data::<Choice>();
    is_data::<Covariates>();
    is_data::<Density>();
    is_data::<Error>();
    is_data::<Extent>();
    is_data::<Fit>();
    is_data::<Grid>();
    is_data::<Ladder>();
    is_data::<Points>();
    is_data::<Polygon>();
    is_data::<Problem>();
    is_data::<Region>();
    is_data::<Seed>();
    is_data::<Target>();
    is_data::<Window>();
    is_shareable::<Estimator>();
    is_shareable::<Registry>();
    is_unwind_safe::<Registry>();
    is_send_and_sync::<CrossValidation<'_, Array2<f64>>>();

    is_copy::<Extent>();
    is_copy::<Grid>();
    is_copy::<Ladder>();
    is_copy::<Seed>();

    is_comparable::<Density>();
    is_comparable::<Extent>();
    is_comparable::<Grid>();
    is_comparable::<Points>();
    is_comparable::<Polygon>();
    is_comparable::<Region>();
    is_comparable::<Window>();
    is_eq::<Seed>();

    has_default::<Covariates>();
    has_default::<Points>();
    has_default::<Region>();
    has_default::<Registry>();

    is_serialisable::<Extent>();
    is_error::<Error>();
}

#[test]
fn errors_say_who_is_at_fault() {
    let error: Error = Error::input("too wide").at("reach");
    assert!(error.is_input());
    assert!(error.to_string().contains("too wide"));
    assert!(error.to_string().contains("reach"));

    let failed: std::result::Result<(), Error> = Err(Error::failure(String::from("no disk")));
    let failed: Result<()> = failed;
    assert!(failed.is_err_and(|error| !error.is_input()));
}

#[test]
fn extents_measure_and_convert() -> Result<()> {
    const UNIT: Extent = Extent::UNIT;
    assert_eq!(UNIT, Extent::new(0.0, 0.0, 1.0, 1.0)?);

    let extent = Extent::new(10.0, 20.0, 18.0, 22.0)?;
    let sides = [extent.west(), extent.south(), extent.east(), extent.north()];
    assert_eq!(sides, [10.0, 20.0, 18.0, 22.0]);
    assert_eq!(extent.width(), 8.0);
    assert_eq!(extent.height(), 2.0);
    assert_eq!(extent.area(), 16.0);
    assert!(extent.contains([18.0, 22.0]));
    assert!(!extent.contains([9.0, 21.0]));
    assert!(Extent::new(1.0, 0.0, 0.0, 1.0).is_err());

    assert_eq!(<[f64; 4]>::from(extent), sides);
    assert_eq!(Extent::try_from(sides.to_vec())?, extent);
    assert_eq!(json!(extent), json!(sides));
    let read: Extent = serde_json::from_value(json!(sides)).unwrap();
    assert_eq!(read, extent);
    Ok(())
}

#[test]
fn grids_count_rows_from_the_north() {
    let grid = grid();
    assert_eq!(grid.extent().west(), 10.0);
    assert_eq!(grid.cols(), 4_usize);
    assert_eq!(grid.rows(), 2_usize);
    assert_eq!(grid.shape(), (2, 4));
    assert_eq!(grid.cell_width(), 2.0);
    assert_eq!(grid.cell_height(), 1.0);
    assert_eq!(grid.cell_area(), 2.0);
    assert_eq!(grid.cell_of([13.0, 21.5]), Some((0, 1)));
    assert_eq!(grid.cell_of([0.0, 0.0]), None);
    assert_eq!(grid.centre((1, 3)), [17.0, 20.5]);
}

#[test]
fn windows_count_points_and_mask_densities() -> Result<()> {
    let points = Points::weighted(vec![[11.0, 21.5], [17.0, 20.5]], vec![2.0, 0.5])?;
    assert_eq!(points.len(), 2);
    assert!(!points.is_empty());
    assert_eq!(points.total_weight(), 2.5);
    assert_eq!(points.iter().len(), 2);
    assert_eq!(points.iter().next(), Some(([11.0, 21.5], 2.0)));

    let mask = array![[true, true, true, true], [true, false, false, false]];
    let window = Window::new(grid(), mask.clone())?;
    assert_eq!(window.grid(), grid());
    assert_eq!(window.mask(), &mask);
    assert_eq!(window.cells(), 5_usize);
    assert_eq!(window.area(), 10.0);
    assert_eq!(window.cell_of([11.0, 20.5]), Some((1, 0)));
    assert_eq!(window.cell_of([17.0, 20.5]), None);
    let counts: Array2<f64> = window.counts(&points);
    assert_eq!(counts, array![[2.0, 0.0, 0.0, 0.0], [0.0, 0.0, 0.0, 0.0]]);

    let density = Density::new(&window, Array2::from_elem((2, 4), 7.0))?;
    let values: &Array2<f64> = density.values();
    assert_eq!(density.grid(), grid());
    assert!((values[(0, 0)] - 0.1).abs() < 1e-15);
    assert_eq!(values[(1, 3)], 0.0);
    Ok(())
}

#[test]
fn polygons_and_regions_are_built_from_their_fields() -> Result<()> {
    let square = vec![[10.0, 20.0], [14.0, 20.0], [14.0, 22.0], [10.0, 22.0]];
    let hole = vec![[12.5, 20.25], [13.5, 20.25], [13.5, 20.75], [12.5, 20.75]];
    let Polygon { outer, holes } = Polygon::new(square, vec![hole])?;
    let outer: Vec<Point> = outer;
    let holes: Vec<Vec<Point>> = holes;
    let polygon = Polygon { outer, holes };
    assert_eq!(polygon.area(), 7.5);

    let region = Region {
        polygons: vec![polygon],
    };
    assert_eq!(region.area(), 7.5);
    assert!(region.contains([11.0, 21.0]));
    assert!(!region.contains([13.0, 20.5]));

    let cells = region.cells(grid());
    let expected = array![[true, true, false, false], [true, false, false, false]];
    assert_eq!(cells, expected);
    assert_eq!(Region::from_cells(grid(), &cells).area(), 6.0);
    Ok(())
}

#[test]
fn seeds_give_the_released_streams() {
    let seed = Seed::new(2011_u64);
    assert_eq!(seed.derive(7), seed.derive("7"));
    assert_ne!(seed.derive("a"), seed);
    let mut generator: rand_chacha::ChaCha20Rng = seed.derive("mine").generator();
    assert_eq!(generator.next_u64(), 6_956_086_351_800_878_909);
}

#[test]
fn targets_are_read_sampled_and_averaged_over_cells() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("target.toml");
    let text = "extent = [10, 20, 18, 22]\nlayer = [{ rectangle = [10, 21, 12, 22] }]";
    fs::write(&path, text).unwrap();

    let target = Target::read(&path)?;
    assert_eq!(target.extent(), grid().extent());
    let window = Window::full(grid());
    let sample: Points = target.sample(25_usize, &window, Seed::new(1))?;
    assert_eq!(window.counts(&sample)[(0, 0)], 25.0);
    let truth: Density = target.density(&window)?;
    assert!((truth.values()[(0, 0)] - 0.5).abs() < 1e-12);
    Ok(())
}

#[test]
fn problems_hold_what_a_method_may_see() -> Result<()> {
    let window = Arc::new(Window::full(grid()));
    let image = array![[9.0, 1.0, 2.0, 1.0], [1.0, 3.0, f64::NAN, 5.0]];
    let covariates = Covariates::new(vec![image]);
    let land = Array2::from_elem((2, 4), true);
    let problem = Problem::new(&points(), Arc::clone(&window), Seed::new(3))?
        .with_validation(&Points::new(vec![[11.0, 21.2]])?)?
        .with_covariates(covariates.clone())?
        .with_valid_region(land.clone())?
        .with_valid_region(Arc::new(land.clone()))?;

    assert_eq!(problem.points(), &points());
    assert_eq!(problem.window(), window.as_ref());
    assert_eq!(problem.grid(), grid());
    assert_eq!(problem.seed(), Seed::new(3));
    assert_eq!(problem.counts()[(1, 3)], 10.0);
    assert_eq!(problem.valid_region(), Some(&land));
    let channels: &[Array2<f64>] = problem.covariates().channels();
    assert_eq!(channels[0][(0, 0)], 9.0);

    let eigenvectors: Array3<f64> = covariates.eigenvectors(&window, 2)?;
    assert_eq!(eigenvectors.dim(), (2, 2, 4));
    Ok(())
}

#[test]
fn a_fit_keeps_what_a_method_records() -> Result<()> {
    let problem = problem();
    let region = Region::from_cells(grid(), &problem.counts().mapv(|count| count > 20.0));
    let density = Density::new(problem.window(), problem.counts())?;
    let choice = Choice::fixed(2.5);
    assert_eq!(choice.value(), 2.5);

    let plain = Fit::new(density.clone());
    assert!(plain.converged());
    let fit = plain
        .with_region(region.clone())
        .with_choice(choice)
        .with_setting("depth", 3)
        .with_diagnostic("route", "direct")
        .with_warning("careful")
        .with_warning(String::from("again"))
        .with_convergence(false);

    assert_eq!(fit.density(), &density);
    assert_eq!(fit.region(&problem), region);
    let _: &Map<String, Value> = fit.settings();
    let diagnostics: &Map<String, Value> = fit.diagnostics();
    assert_eq!(diagnostics["route"], "direct");
    let warnings: &[String] = fit.warnings();
    assert_eq!(warnings, ["careful", "again"]);
    assert!(fit.frontier().is_empty());
    assert!(!fit.converged());
    Ok(())
}

#[test]
fn built_in_methods_are_set_up_by_name() -> Result<()> {
    let registry = Registry::default();
    let names: Vec<&'static str> = registry.names();
    assert!(names.contains(&"hcr"));
    assert!(registry.estimator("unheard_of", "").is_err());

    let estimator: Estimator = registry.estimator("hcr", "lambda = 0.5")?;
    let name: &'static str = estimator.method();
    assert_eq!(name, "hcr");

    // A spiral, whose points thin out from its centre.
    let mut locations = Vec::new();
    for index in 1..60 {
        let radius = f64::from(index * index) / 8000.0;
        let angle = 2.4 * f64::from(index);
        locations.push([0.5 + radius * angle.cos(), 0.5 + radius * angle.sin()]);
    }
    let window = Window::full(Grid::new(Extent::UNIT, 16, 16)?);
    let problem = Problem::new(&Points::new(locations)?, window, Seed::new(1))?;
    let fit = estimator.fit(&problem)?;
    let frontier: &[[f64; 3]] = fit.frontier();
    assert!(frontier.iter().any(|&[lambda, _, _]| lambda == 0.5));
    assert!(fit.region(&problem).contains([0.5, 0.5]));
    Ok(())
}

/// The counts, with a constant added to each cell.
#[derive(Serialize, Deserialize, JsonSchema)]
struct Shrunk {
    /// The constant. Selected if left out.
    prior: Option<f64>,
}

impl Method for Shrunk {
    const NAME: &'static str = "shrunk";
    const SELECTION: Option<&'static str> =
        Some("folds = 4\ncriterion = \"least_squares\"\neps = 0.25\nties = \"split\"");

    fn validate(&self) -> Result<()> {
        if self.prior.is_some_and(|prior| prior < 0.0) {
            return Err(Error::input("give at least 0").at("prior"));
        }
        Ok(())
    }

    fn check(&self, problem: &Problem) -> Result<()> {
        if problem.points().len() < 10 {
            return Err(Error::input("give ten points"));
        }
        Ok(())
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let mut folds: CrossValidation<'_, Array2<f64>> =
            problem.cross_validation(|training: &Points| Ok(problem.window().counts(training)))?;
        let fold_count = std::sync::atomic::AtomicUsize::new(0);
        let flat_loss: f64 = folds.loss(|counts| {
            fold_count.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
            Ok(Array2::ones(counts.dim()))
        })?;
        let prior = match self.prior {
            Some(prior) => Choice::fixed(prior),
            None => {
                let ladder = Ladder::new(8.0, 0.5, [0.25, 64.0]).in_steps_of(0.25);
                folds.search("prior", ladder, |prior: f64| {
                    move |counts: &mut Array2<f64>| Ok(&*counts + prior)
                })?
            }
        };
        let density = Density::new(problem.window(), problem.counts() + prior.value())?;
        Ok(Fit::new(density)
            .with_choice(prior)
            .with_setting("worked_out", true)
            .with_diagnostic("fold_count", fold_count.into_inner())
            .with_diagnostic("flat_loss", flat_loss))
    }
}

#[test]
fn an_own_method_is_validated_checked_and_selects_its_setting() -> Result<()> {
    let registry = Registry::default().with::<Shrunk>();
    assert!(registry.names().contains(&Shrunk::NAME));
    assert!(registry.estimator("shrunk", "prior = -1").is_err());
    assert!(registry.estimator("shrunk", "unheard_of = 1").is_err());

    let estimator = registry.estimator("shrunk", "")?;
    let few = Points::new(vec![[11.0, 21.0], [13.0, 21.0], [15.0, 21.0]])?;
    let too_small = Problem::new(&few, Window::full(grid()), Seed::new(1))?;
    assert!(estimator.fit(&too_small).is_err());

    // The empty cells stay empty in every fold, so the least prior predicts best.
    let fit = estimator.fit(&problem())?;
    assert_eq!(fit.settings()["prior"], 0.25);
    assert_eq!(fit.settings()["worked_out"], true);

    let fit = registry.estimator("shrunk", "prior = 2")?.fit(&problem())?;
    assert_eq!(fit.settings()["prior"], 2.0);
    Ok(())
}

#[test]
fn selection_defaults_in_toml_take_effect_and_yield_to_the_user() -> Result<()> {
    let registry = Registry::default().with::<Shrunk>();
    assert!(Shrunk::SELECTION.is_some());

    // A flat estimate has a loss of -1 by least squares, and of 0 by likelihood.
    let fit = registry.estimator("shrunk", "")?.fit(&problem())?;
    assert_eq!(fit.diagnostics()["fold_count"], 4);
    assert!((fit.diagnostics()["flat_loss"].as_f64().unwrap() + 1.0).abs() < 1e-12);
    assert_eq!(fit.settings()["eps"], 0.25);
    assert_eq!(fit.settings()["ties"], "split");

    let settings = "folds = 3\ncriterion = \"likelihood\"";
    let fit = registry.estimator("shrunk", settings)?.fit(&problem())?;
    assert_eq!(fit.diagnostics()["fold_count"], 3);
    assert!(fit.diagnostics()["flat_loss"].as_f64().unwrap().abs() < 1e-12);
    assert_eq!(fit.settings()["eps"], 0.25);
    Ok(())
}

/// A method that gives only what the trait requires, under the name of a built-in one.
#[derive(Serialize, Deserialize, JsonSchema)]
struct Minimal {}

impl Method for Minimal {
    const NAME: &'static str = "kde";

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        Shrunk { prior: Some(1.0) }.fit(problem)
    }
}

#[test]
fn the_trait_keeps_its_defaults_and_a_method_replaces_its_namesake() -> Result<()> {
    assert_eq!(Minimal::SELECTION, Some(""));
    const { assert!(!Minimal::RUNS_PROGRAMS) };
    let mut method = Minimal {};
    method.validate()?;
    method.check(&problem())?;
    assert!(method.locate(Path::new("."))?.is_empty());

    let registry = Registry::default().with::<Minimal>();
    assert_eq!(registry.names().len(), Registry::default().names().len());
    let fit = registry.estimator("kde", "")?.fit(&problem())?;
    assert_eq!(fit.diagnostics()["fold_count"], 10);
    Ok(())
}

/// A flat density, with a note that is read from a file.
#[derive(Serialize, Deserialize, JsonSchema)]
struct Noted {
    /// The file with the note.
    file: PathBuf,
}

impl Method for Noted {
    const NAME: &'static str = "noted";
    const SELECTION: Option<&'static str> = None;

    fn locate(&mut self, folder: &Path) -> Result<Vec<PathBuf>> {
        self.file = folder.join(&self.file);
        Ok(vec![self.file.clone()])
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let note = fs::read_to_string(&self.file).map_err(|_| Error::failure("no note"))?;
        let flat = Density::new(problem.window(), Array2::ones(problem.grid().shape()))?;
        Ok(Fit::new(flat).with_diagnostic("note", note))
    }
}

#[test]
fn a_method_that_selects_nothing_refuses_the_settings_of_selection() {
    let registry = Registry::default().with::<Noted>();
    assert!(registry.estimator("noted", "file = 'a'").is_ok());
    let with_folds = registry.estimator("noted", "file = 'a'\nfolds = 3");
    assert!(with_folds.is_err_and(|error| error.is_input()));
}

/// A method that says that it starts programs.
#[derive(Serialize, Deserialize, JsonSchema)]
struct Launcher {}

impl Method for Launcher {
    const NAME: &'static str = "launcher";
    const RUNS_PROGRAMS: bool = true;

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        Minimal {}.fit(problem)
    }
}

/// Set in a process that is to act as the user's program.
const AS_OWN_PROGRAM: &str = "ISOPLETH_TEST_AS_OWN_PROGRAM";

/// The test harness takes this argument for the name of a test, and `isopleth::main` for a spec.
const SPEC_AND_TEST: &str = "own_program";

/// Starts this test binary again, to run `isopleth::main` on a spec. Returns whether it succeeded.
fn run_own_program(folder: &Path, estimator: &str) -> bool {
    let data = "[[data]]\ntarget = { layer = [{}] }\nsizes = 20\ngrid = [4, 4]\n";
    let spec = format!("{data}[[estimator]]\n{estimator}\n");
    fs::write(folder.join(SPEC_AND_TEST), spec).unwrap();
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.arg(SPEC_AND_TEST).env(AS_OWN_PROGRAM, "1");
    command
        .current_dir(folder)
        .output()
        .unwrap()
        .status
        .success()
}

#[test]
fn an_own_program_gets_the_command_line_with_its_cache_and_consent() -> ExitCode {
    if std::env::var_os(AS_OWN_PROGRAM).is_some() {
        return isopleth::main(&Registry::default().with::<Noted>().with::<Launcher>());
    }

    // The second note must reach the results, since a change in a located file voids the cache.
    let folder = tempfile::tempdir().unwrap();
    let fits = folder.path().join("results/own_program/fits.csv");
    for note in ["first note", "second note"] {
        fs::write(folder.path().join("note.txt"), note).unwrap();
        let estimator = "method = 'noted'\nfile = 'note.txt'";
        assert!(run_own_program(folder.path(), estimator));
        assert!(fs::read_to_string(&fits).unwrap().contains(note));
    }
    assert!(!run_own_program(folder.path(), "method = 'launcher'"));
    ExitCode::SUCCESS
}
