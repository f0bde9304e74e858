//! The manual's examples run, and its links and its list of methods are complete.

use std::fs;
use std::path::PathBuf;

use isopleth::Registry;

use crate::common::*;

fn pages() -> Vec<PathBuf> {
    let mut pages = vec![project("README.md")];
    for entry in fs::read_dir(project("docs")).unwrap() {
        pages.push(entry.unwrap().path());
    }
    pages.retain(|path| path.is_file());
    pages
}

/// Each stretch of `text` that lies between an `opening` and the next `closing`.
fn enclosed<'a>(text: &'a str, opening: &str, closing: &str) -> Vec<&'a str> {
    let after_openings = text.split(opening).skip(1);
    after_openings
        .map(|rest| rest.split(closing).next().unwrap())
        .collect()
}

/// Makes the paths that start from `docs/` absolute, so that an example runs in any folder.
fn with_absolute_paths(text: &str) -> String {
    let root = project("").display().to_string().replace('\\', "/");
    text.replace("\"../", &format!("\"{root}/"))
}

/// Makes a whole spec of an example, which may also be a target, a data set alone, or an addition
/// to the first example on its page.
fn complete_spec(example: &str, first_on_page: &str, sandbox: &Sandbox) -> String {
    let kernel = estimator("K", "kde", "");
    if example.contains("[[layer]]") {
        sandbox.write("target.toml", example);
        format!("{DATA}{kernel}")
    } else if example.contains("include = ") {
        example.to_owned()
    } else if !example.contains("[[data]]") {
        format!("{first_on_page}{example}")
    } else if !example.contains("[[estimator]]") {
        format!("{example}{kernel}")
    } else {
        example.to_owned()
    }
}

#[test]
fn every_example_spec_runs() {
    let sandbox = Sandbox::new();
    let mut count = 0;
    for page in pages() {
        let text = with_absolute_paths(&fs::read_to_string(&page).unwrap());
        let examples = enclosed(&text, "```toml\n", "```");
        for example in &examples {
            count += 1;
            let name = format!("{count}.toml");
            let spec = complete_spec(example, examples[0], &sandbox);
            sandbox.write(&name, &spec);
            if spec.contains("\"external\"") {
                sandbox.refuses(&name, &["--allow-external"]);
            } else {
                let stderr = sandbox.run(&name).stderr;
                assert!(!stderr.contains("warning"), "{example}\n{stderr}");
            }
        }
    }
    assert!(count >= 7, "only {count} examples were found");
}

#[test]
fn every_link_leads_to_a_file() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let folder = page.parent().unwrap();
        for link in enclosed(&text, "](", ")") {
            let file = link.split('#').next().unwrap();
            assert!(
                link.starts_with("http") || folder.join(file).exists(),
                "{}: {link}",
                page.display()
            );
        }
    }
}

#[test]
fn every_method_is_described() {
    let page = fs::read_to_string(project("docs/methods.md")).unwrap();
    for method in Registry::default().names() {
        assert!(page.contains(&format!("`{method}`")), "{method}");
    }
}
