//! The source keeps the shape that `docs/architecture.md` describes.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use syn::visit::{self, Visit};

use crate::common::*;

/// A module or an item, by its names from the crate's root.
type ItemPath = Vec<String>;

/// What one file under `src/` refers to. Its tests are left out.
#[derive(Default)]
struct SourceFile {
    module: ItemPath,
    /// Every path of two or more names, as it is written.
    paths: Vec<ItemPath>,
    /// The path behind each name that a `use` brings in.
    imports: BTreeMap<String, ItemPath>,
    texts: Vec<String>,
}

impl SourceFile {
    fn add_use(&mut self, mut prefix: ItemPath, tree: &syn::UseTree) {
        match tree {
            syn::UseTree::Path(path) => {
                prefix.push(path.ident.to_string());
                self.add_use(prefix, &path.tree);
            }
            syn::UseTree::Group(group) => {
                for item in &group.items {
                    self.add_use(prefix.clone(), item);
                }
            }
            syn::UseTree::Name(syn::UseName { ident })
            | syn::UseTree::Rename(syn::UseRename { ident, .. }) => {
                if ident != "self" {
                    prefix.push(ident.to_string());
                }
                self.imports.insert(ident.to_string(), prefix.clone());
                self.paths.push(prefix);
            }
            syn::UseTree::Glob(_) => self.paths.push(prefix),
        }
    }
}

impl Visit<'_> for SourceFile {
    fn visit_item_mod(&mut self, item: &syn::ItemMod) {
        if item.ident != "tests" {
            visit::visit_item_mod(self, item);
        }
    }

    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.add_use(Vec::new(), &item.tree);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        let names = path
            .segments
            .iter()
            .map(|segment| segment.ident.to_string());
        if path.segments.len() > 1 {
            self.paths.push(names.collect());
        }
        visit::visit_path(self, path);
    }

    /// `pub(in crate::a)` names a module without using it.
    fn visit_visibility(&mut self, _visibility: &syn::Visibility) {}

    /// Documentation may speak of flags.
    fn visit_attribute(&mut self, _attribute: &syn::Attribute) {}

    fn visit_lit_str(&mut self, text: &syn::LitStr) {
        self.texts.push(text.value());
    }

    /// A macro's arguments are not parsed, so its messages are taken with the rest of its tokens.
    fn visit_macro(&mut self, call: &syn::Macro) {
        self.texts.push(call.tokens.to_string());
    }
}

#[derive(Default)]
struct Source(BTreeMap<ItemPath, SourceFile>);

impl Source {
    fn read() -> Self {
        let mut source = Self::default();
        source.read_folder(&project("src"), &[]);
        assert!(source.0.len() > 100);
        source
    }

    fn read_folder(&mut self, folder: &Path, parent: &[String]) {
        for entry in fs::read_dir(folder).unwrap() {
            let path = entry.unwrap().path();
            let name = path.file_name().unwrap().to_str().unwrap();
            let mut module = parent.to_vec();
            if name != "mod.rs" {
                module.push(name.trim_end_matches(".rs").to_owned());
            }
            if path.is_dir() {
                self.read_folder(&path, &module);
            } else if name.ends_with(".rs") && !["lib.rs", "main.rs", "tests.rs"].contains(&name) {
                let syntax = syn::parse_file(&fs::read_to_string(&path).unwrap()).unwrap();
                let mut file = SourceFile::default();
                file.visit_file(&syntax);
                file.module.clone_from(&module);
                self.0.insert(module, file);
            }
        }
    }

    /// The module whose file defines what a path in `from` names, following re-exports. `None` for
    /// another crate's item.
    fn resolve(&self, from: &[String], path: &[String]) -> Option<ItemPath> {
        let mut module = from.to_vec();
        for (index, name) in path.iter().enumerate() {
            let child = [&module[..], std::slice::from_ref(name)].concat();
            if name == "crate" {
                module.clear();
            } else if name == "super" {
                module.pop();
            } else if self.0.contains_key(&child) {
                module = child;
            } else if index == 0 {
                return None;
            } else {
                let re_export = self.0.get(&module)?.imports.get(name);
                let origin = re_export.and_then(|path| self.resolve(&module, path));
                return origin.or(Some(module));
            }
        }
        Some(module)
    }

    fn used_by(&self, file: &SourceFile) -> BTreeSet<ItemPath> {
        let paths = file.paths.iter();
        paths
            .filter_map(|path| self.resolve(&file.module, path))
            .collect()
    }
}

/// The top modules, in the order in which `lib.rs` declares them.
fn layers() -> Vec<String> {
    let text = fs::read_to_string(project("src/lib.rs")).unwrap();
    let declared = text.lines().filter_map(|line| line.strip_prefix("mod "));
    declared.map(|name| name.replace(';', "")).collect()
}

#[test]
fn a_module_uses_only_those_above_it() {
    let layers = layers();
    let source = Source::read();
    let mut faults = Vec::new();
    for file in source.0.values() {
        let own = layers.iter().position(|layer| *layer == file.module[0]);
        for used in source.used_by(file) {
            if layers.iter().position(|layer| Some(layer) == used.first()) > own {
                faults.push(format!("{:?} uses {used:?}", file.module));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn no_two_files_import_each_other() {
    let source = Source::read();
    let mut faults = Vec::new();
    for file in source.0.values() {
        for used in source.used_by(file) {
            // Each pair is met once, with the earlier first. A parent sorts before its children.
            let is_own_or_child = used.starts_with(&file.module);
            if used > file.module
                && !is_own_or_child
                && source.used_by(&source.0[&used]).contains(&file.module)
            {
                faults.push(format!("{:?} and {used:?}", file.module));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn only_the_command_line_names_a_flag() {
    let sandbox = Sandbox::new();
    let mut help = String::new();
    for command in ["run", "check", "fit", "cache"] {
        help += &sandbox.run(&format!("{command} --help")).stdout;
    }
    let is_in_flag = |letter: char| letter.is_ascii_lowercase() || letter == '-';
    let words = help.split(|letter| !is_in_flag(letter));
    let flags: BTreeSet<&str> = words.filter(|word| word.starts_with("--")).collect();
    assert!(flags.contains("--valid-region"));

    let mut faults = Vec::new();
    for file in Source::read().0.values() {
        for text in &file.texts {
            let mut words = text.split(|letter| !is_in_flag(letter));
            // Slurm's commands have a `--time` of their own.
            let is_exempt = file.module[0] == "cli" || file.module.contains(&"slurm".to_owned());
            if !is_exempt && words.any(|word| word != "--" && flags.contains(word)) {
                faults.push(format!("{:?}: {text}", file.module));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn the_manual_lists_the_modules_in_their_order() {
    let page = fs::read_to_string(project("docs/architecture.md")).unwrap();
    let (_, table) = page.split_once("| Module |").unwrap();
    let rows = table.lines().skip(2).take_while(|line| !line.is_empty());
    let listed: Vec<&str> = rows.map(|row| row.split('`').nth(1).unwrap()).collect();
    assert_eq!(listed, layers());
}
