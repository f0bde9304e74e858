use std::fs;

use crate::common::*;

fn pages() -> Vec<std::path::PathBuf> {
    fs::read_dir(project("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .chain([project("README.md")])
        .collect()
}

#[test]
fn every_example_spec_runs() {
    let (sandbox, mut count) = (Sandbox::new(), 0);
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap().replace(
            "\"../",
            &format!("\"{}/", project("").display()).replace('\\', "/"),
        );
        let blocks: Vec<&str> = text
            .split("```toml\n")
            .skip(1)
            .map(|rest| rest.split("```").next().unwrap())
            .collect();
        for block in &blocks {
            // A fragment is a target, a data set, or an addition to its page's first spec.
            let spec =
                match ["[[layer]]", "[[data]]", "[[estimator]]"].map(|key| block.contains(key)) {
                    [true, ..] => {
                        sandbox.write("target.toml", block);
                        format!("{DATA}{}", estimator("K", "kde", ""))
                    }
                    [_, true, true] => block.to_string(),
                    [_, true, false] => format!("{block}{}", estimator("K", "kde", "")),
                    _ => format!("{}{block}", blocks[0]),
                };
            count += 1;
            sandbox.write(&format!("{count}.toml"), &spec);
            if spec.contains("\"external\"") {
                sandbox.refuses(&format!("{count}.toml"), &["--allow-external"]);
            } else {
                assert!(
                    !sandbox
                        .run(&format!("{count}.toml"))
                        .stderr
                        .contains("warning"),
                    "{block}"
                );
            }
        }
    }
    assert!(count >= 7);
}

#[test]
fn every_link_leads_to_a_file_and_every_method_is_described() {
    for page in pages() {
        for link in fs::read_to_string(&page)
            .unwrap()
            .split("](")
            .skip(1)
            .map(|rest| rest.split([')', '#']).next().unwrap())
        {
            assert!(
                link.starts_with("http") || page.parent().unwrap().join(link).exists(),
                "{}: {link}",
                page.display()
            );
        }
    }
    let methods = fs::read_to_string(project("docs/methods.md")).unwrap();
    assert!(
        isopleth::Registry::default()
            .names()
            .iter()
            .all(|name| methods.contains(&format!("`{name}`")))
    );
}
