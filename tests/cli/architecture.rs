//! The rules of `docs/architecture.md` that the compiler does not enforce.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// The source folders of all the crates.
const CRATES: [&str; 9] = [
    "core/src",
    "formats/src",
    "tapefmt/src",
    "layouts/src",
    "mediacheck/src",
    "drives/src",
    "catalog/src",
    "migrate/src",
    "src",
];

/// For each top-level module of a crate, the other top-level modules that it uses.
type Dependencies = BTreeMap<String, BTreeSet<String>>;

fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn rust_files(folder: &Path) -> Vec<PathBuf> {
    let paths = walkdir::WalkDir::new(folder).into_iter().map(|item| item.unwrap().into_path());
    paths.filter(|path| path.extension().is_some_and(|extension| extension == "rs")).collect()
}

/// The code of a file, without its comments and without the unit tests at its end.
fn code_of(file: &Path) -> String {
    let text = std::fs::read_to_string(file).unwrap();
    let before_tests = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let lines = before_tests.lines().filter(|line| !line.trim_start().starts_with("//"));
    lines.collect::<Vec<_>>().join("\n")
}

/// The names that follow `crate::` in `code`, including those in a list such as `crate::{a, b::c}`.
fn names_used_from_root(code: &str) -> BTreeSet<String> {
    let first_word = |path: &str| -> String {
        path.trim_start().chars().take_while(|&c| c.is_alphanumeric() || c == '_').collect()
    };
    let mut names = BTreeSet::new();
    for path in code.split("crate::").skip(1) {
        match path.strip_prefix('{') {
            Some(list) => names.extend(list.split(';').next().unwrap().split(',').map(first_word)),
            None => names.extend([first_word(path)]),
        }
    }
    names
}

fn module_dependencies(source_folder: &Path) -> Dependencies {
    let mut dependencies = Dependencies::new();
    for file in rust_files(source_folder) {
        let top_level = file.strip_prefix(source_folder).unwrap().iter().next().unwrap();
        let module = top_level.to_str().unwrap().trim_end_matches(".rs");
        let is_root = matches!(module, "lib" | "main");
        if !is_root && !file.ends_with("tests.rs") {
            let used = names_used_from_root(&code_of(&file));
            dependencies.entry(module.to_owned()).or_default().extend(used);
        }
    }
    let modules: BTreeSet<String> = dependencies.keys().cloned().collect();
    for (module, used) in &mut dependencies {
        used.retain(|name| name != module && modules.contains(name));
    }
    dependencies
}

/// Takes away the modules that use no others, again and again. What is left is in or above a cycle.
fn without_acyclic_modules(mut dependencies: Dependencies) -> Dependencies {
    while let Some((lowest, _)) = dependencies.iter().find(|(_, used)| used.is_empty()) {
        let lowest = lowest.clone();
        dependencies.remove(&lowest);
        for used in dependencies.values_mut() {
            used.remove(&lowest);
        }
    }
    dependencies
}

#[test]
fn the_folders_of_each_crate_depend_one_way() {
    for source_folder in CRATES {
        let dependencies = module_dependencies(&in_project(source_folder));
        assert!(dependencies.values().any(|used| !used.is_empty()), "{source_folder} was not read");
        let in_cycles = without_acyclic_modules(dependencies);
        assert!(in_cycles.is_empty(), "{source_folder} has an import cycle among {in_cycles:#?}");
    }
}

#[test]
fn the_command_line_uses_no_inner_crate() {
    let mut files = rust_files(&in_project("src/cli"));
    files.push(in_project("src/main.rs"));
    for file in files {
        let code = code_of(&file);
        for name in CRATES.iter().filter_map(|folder| folder.strip_suffix("/src")) {
            let inner_crate = format!("unspool_{name}::");
            assert!(!code.contains(&inner_crate), "{} uses {inner_crate}", file.display());
        }
    }
}

/// rustfmt does not shorten a long comment or string, and leaves the code around one unformatted.
#[test]
fn no_line_of_source_is_longer_than_100_columns() {
    for file in CRATES.iter().flat_map(|folder| rust_files(&in_project(folder))) {
        let text = std::fs::read_to_string(&file).unwrap();
        for (index, line) in text.lines().enumerate() {
            assert!(line.chars().count() <= 100, "{}:{} is too long", file.display(), index + 1);
        }
    }
}

/// The page names functions and files so that a reader can look them up.
#[test]
fn the_names_on_the_architecture_page_exist() {
    let files = CRATES.iter().flat_map(|folder| rust_files(&in_project(folder)));
    let source: String = files.map(|file| code_of(&file)).collect();
    let page = include_str!("../../docs/architecture.md");
    let page = &page[page.find("## The crates").unwrap()..];

    for quoted in page.split('`').skip(1).step_by(2) {
        if quoted.contains("src/") {
            assert!(in_project(quoted).exists(), "there is no {quoted}");
        } else if let Some((_, function)) = quoted.rsplit_once("::") {
            let is_defined = ['(', '<'].iter().any(|next| {
                let definition = format!("fn {function}{next}");
                source.contains(&definition)
            });
            assert!(is_defined, "there is no function {quoted}");
        }
    }
}
