//! The layers of `docs/architecture.md`.

use crate::run::{files, project};
use std::collections::{BTreeMap, BTreeSet};

/// Each source file as its path of modules, with its code apart from comments and unit tests.
fn sources() -> Vec<(Vec<String>, String)> {
    let read = |path: std::path::PathBuf| {
        let inner = path.strip_prefix(project("src")).unwrap().with_extension("");
        let mut modules: Vec<String> = inner.iter().map(|m| m.to_str().unwrap().into()).collect();
        modules.pop_if(|last| last == "mod");
        let text = std::fs::read_to_string(&path).unwrap().replace('\r', "");
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
        let code: Vec<&str> = code.filter(|line| !line.trim_start().starts_with("//")).collect();
        (modules, code.join("\n"))
    };
    let is_product = |(modules, _): &(Vec<String>, String)| {
        !modules.iter().any(|module| ["tests", "lib", "main"].contains(&&module[..]))
    };
    files(&project("src"), "rs").into_iter().map(read).filter(is_product).collect()
}

/// The paths in a `use` tree such as `a::{b, c::d}` at the start of `text`.
fn paths_at(text: &str) -> Vec<Vec<String>> {
    let Some(group) = text.strip_prefix('{') else {
        let end = text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len());
        let rest = text[end..].strip_prefix("::").map_or(vec![Vec::new()], paths_at);
        return rest
            .into_iter()
            .map(|rest| [vec![text[..end].to_owned()], rest].concat())
            .collect();
    };
    let (mut depth, mut all) = (0, paths_at(group.trim_start()));
    for (i, c) in group.char_indices() {
        match c {
            '{' => depth += 1,
            '}' if depth == 0 => break,
            '}' => depth -= 1,
            ',' if depth == 0 => all.extend(paths_at(group[i + 1..].trim_start())),
            _ => {}
        }
    }
    all
}

/// What a module names through `crate::` or `super::`, as paths from the root.
fn used(module: &[String], code: &str) -> Vec<Vec<String>> {
    let starts = code.match_indices("crate::").chain(code.match_indices("super::"));
    let resolved = |path: Vec<String>| {
        let up = path.iter().take_while(|part| *part == "super").count();
        if up == 0 {
            path[1..].to_vec()
        } else {
            [&module[..module.len() - up], &path[up..]].concat()
        }
    };
    let whole = starts.filter(|(i, _)| !code[..*i].ends_with("::"));
    whole.flat_map(|(i, _)| paths_at(&code[i..])).map(resolved).collect()
}

#[test]
fn paths_are_read_from_nested_imports() {
    let module = ["questions", "delay", "answer"].map(String::from);
    let found = used(&module, "use crate::{a::{b, c}, d};\nsuper::super::sweep::f(x)");
    let found: Vec<String> = found.iter().map(|path| path.join("::")).collect();
    assert_eq!(found, ["a::b", "a::c", "d", "questions::sweep::f"]);
}

/// This keeps the language from naming a question, and the mathematics from seeing syntax.
#[test]
fn each_part_uses_only_those_above_it() {
    let page = std::fs::read_to_string(project("docs/architecture.md")).unwrap();
    let layers: Vec<&str> =
        page.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next()).collect();
    let place = |name: &str| layers.iter().position(|layer| *layer == name);
    assert!(place("analysis") < place("syntax") && place("language") < place("questions"));
    for (module, code) in sources() {
        let own = place(&module[0]).unwrap_or_else(|| panic!("{module:?} is not in the table"));
        for path in used(&module, &code) {
            assert!(place(&path[0]) <= Some(own), "{module:?} uses {path:?}");
        }
    }
}

#[test]
fn no_question_depends_on_itself_through_others() {
    let mut uses: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    let all = sources();
    for (module, code) in all.iter().filter(|(m, _)| m[0] == "questions" && m.len() > 1) {
        let others =
            used(module, code).into_iter().filter(|p| p[0] == "questions" && p[1] != module[1]);
        uses.entry(module[1].clone()).or_default().extend(others.map(|path| path[1].clone()));
    }
    assert!(uses["analyze"].contains("equilibria"));
    while let Some(free) =
        uses.iter().find(|(_, others)| others.is_empty()).map(|one| one.0.clone())
    {
        uses.remove(&free);
        uses.values_mut().for_each(|others| others.retain(|other| *other != free));
    }
    assert!(
        uses.is_empty(),
        "these go in a circle, or through the table of all questions: {uses:?}"
    );
}

/// The lint `wildcard_enum_match_arm` would do this for every enum, and only this one needs it.
#[test]
fn each_kind_of_dynamics_is_named_wherever_the_kind_matters() {
    for (module, code) in sources() {
        let lines: Vec<&str> = code.lines().collect();
        for (i, line) in lines.iter().enumerate().filter(|(_, line)| line.contains("Dynamics::")) {
            let is_tested = ["== Dynamics", "!= Dynamics", "matches!(", "let Dynamics"]
                .iter()
                .any(|test| line.split("=>").next().unwrap().contains(test));
            let indent = |line: &str| line.len() - line.trim_start().len();
            let is_arm = line.trim_start().starts_with("Dynamics::") && line.contains("=>");
            let has_wildcard = (lines[i..].iter().take_while(|next| indent(next) >= indent(line)))
                .any(|next| indent(next) == indent(line) && next.trim_start().starts_with("_ =>"));
            assert!(!(is_tested || is_arm && has_wildcard), "{module:?}: {line}");
        }
    }
}

#[test]
fn no_exported_name_stands_for_two_types() {
    let mut homes: BTreeMap<String, Vec<String>> = BTreeMap::new();
    // The public API has its own plain forms of the language's values, under the same names.
    for (module, code) in sources().into_iter().filter(|(module, _)| module[0] != "session") {
        for line in code.lines() {
            let rest = ["pub struct ", "pub enum ", "pub trait ", "pub type "]
                .iter()
                .find_map(|lead| line.strip_prefix(lead));
            let name = rest.and_then(|rest| rest.split(|c: char| !c.is_alphanumeric()).next());
            name.into_iter()
                .for_each(|name| homes.entry(name.into()).or_default().push(module.join("::")));
        }
    }
    assert!(homes.contains_key("Expr"));
    homes.retain(|_, modules| modules.len() > 1);
    assert!(homes.is_empty(), "{homes:?}");
}
