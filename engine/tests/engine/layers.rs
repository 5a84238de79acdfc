//! No module of the engine imports one above it, and none is in a circle of imports.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// From the floor up. A module may import those of lower layers, and those before it in its own.
const LAYERS: &[&[&str]] = &[
    &["calendar", "cpu", "fault", "warning", "numeric", "input", "reconciliation"],
    &["scenario", "mortality"],
    &["contract"],
    &["projection", "factors"],
    &["assets", "hedge", "uploads"],
    &["pass"],
    &["block", "embedded"],
    &["method"],
    &["outcome"],
    &["job"],
    &["valuation", "survey", "correction"],
];

fn source_files(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { source_files(&path) } else { vec![path] }).collect()
}

/// One file's code, without its comments and its tests.
struct Source {
    /// Its module's path from the crate's root.
    module: Vec<String>,
    code: String,
}

fn sources() -> Vec<Source> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let read = |path: PathBuf| {
        let within = path.strip_prefix(&root).unwrap().with_extension("");
        let module = within.iter().map(|name| name.to_str().unwrap().to_owned()).filter(|name| name != "mod");
        let text = fs::read_to_string(&path).unwrap();
        let lines = text.lines().take_while(|line| *line != "mod tests {");
        let code = lines.filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n");
        Source { module: module.collect(), code }
    };
    let files =
        source_files(&root).into_iter().filter(|path| path.extension().is_some_and(|kind| kind == "rs"));
    let is_product =
        |source: &Source| source.module != ["lib"] && !source.module.iter().any(|name| name == "tests");
    files.map(read).filter(is_product).collect()
}

/// The first name of each path in `rest`, which follows a `::`.
fn first_names(rest: &str) -> Vec<&str> {
    fn name(path: &str) -> &str {
        path.trim_start().split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap()
    }
    if !rest.starts_with('{') {
        return vec![name(rest)];
    }
    let mut names = Vec::new();
    let mut depth = 0;
    for (at, mark) in rest.char_indices() {
        depth += i32::from(mark == '{') - i32::from(mark == '}');
        match (depth, mark) {
            (0, _) => break,
            (1, '{' | ',') => names.push(name(&rest[at + 1..])),
            _ => {}
        }
    }
    names.retain(|name| !name.is_empty());
    names
}

impl Source {
    /// The names that it takes from the module at `parent`, by a path from the root or by `super`.
    fn imports_from(&self, parent: &[&str]) -> Vec<&str> {
        let from_root = ["crate"].iter().chain(parent).map(|name| format!("{name}::")).collect();
        let by_super = "super::".repeat(self.module.len() - parent.len());
        let after = |prefix: &String| {
            let starts =
                self.code.match_indices(prefix.as_str()).filter(|(at, _)| !self.code[..*at].ends_with("::"));
            starts.flat_map(|(at, _)| first_names(&self.code[at + prefix.len()..])).collect::<Vec<_>>()
        };
        [from_root, by_super].iter().flat_map(after).collect()
    }
}

#[test]
fn no_module_imports_one_above_it() {
    let order = LAYERS.concat();
    let height = |name: &str| {
        let found = order.iter().position(|known| *known == name);
        found.unwrap_or_else(|| {
            panic!("`{name}` is in no layer: add a module to LAYERS, and import by module")
        })
    };
    let mut imports = 0;
    for source in sources() {
        let own = height(&source.module[0]);
        for imported in source.imports_from(&[]) {
            assert!(
                height(imported) <= own,
                "{} imports {imported}, which is above it",
                source.module.join("::")
            );
            imports += 1;
        }
    }
    assert!(imports > 300, "only {imports} imports were found");
}

#[test]
fn no_methods_import_each_other_in_a_circle() {
    let sources = sources();
    let mut imports = BTreeMap::<&str, BTreeSet<&str>>::new();
    for source in sources.iter().filter(|source| source.module.len() > 1 && source.module[0] == "method") {
        let own = source.module[1].as_str();
        imports
            .entry(own)
            .or_default()
            .extend(source.imports_from(&["method"]).into_iter().filter(|other| *other != own));
    }
    assert!(imports["vm21"].contains("alternative") && imports["alternative"].contains("keel"));
    while let Some(floor) = imports.iter().find(|(_, others)| others.is_empty()).map(|(name, _)| *name) {
        imports.remove(floor);
        imports.values_mut().for_each(|others| _ = others.remove(floor));
    }
    assert!(imports.is_empty(), "these are in a circle, or import one: {imports:?}");
}

#[test]
fn every_form_of_import_is_seen() {
    let code = "use crate::{job::{Job, Draft}, cpu};\nuse super::super::pass::Work; super::own(); crate::method::x();";
    let source = Source { module: vec!["block".to_owned(), "tail".to_owned()], code: code.to_owned() };
    assert_eq!(source.imports_from(&[]), ["job", "cpu", "method", "pass"]);
}
