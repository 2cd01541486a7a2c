//! The layers of `docs/architecture.md`.

use crate::run::{files, project};

#[test]
fn each_part_uses_only_those_above_it() {
    let page = std::fs::read_to_string(project("docs/architecture.md")).unwrap();
    let layers: Vec<&str> =
        page.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next()).collect();
    let place = |name: &str| layers.iter().position(|layer| *layer == name);
    for path in files(&project("src"), "rs") {
        let part = path.strip_prefix(project("src")).unwrap().iter().next().unwrap();
        let part = part.to_str().unwrap().trim_end_matches(".rs");
        if ["lib", "main"].contains(&part) {
            continue;
        }
        let own = place(part).unwrap_or_else(|| panic!("{part} is not in the table"));
        let source = std::fs::read_to_string(&path).unwrap();
        for rest in source.split("crate::").skip(1) {
            let end = if rest.starts_with('{') {
                rest.find('}')
            } else {
                rest.find(|c: char| !c.is_alphabetic())
            };
            for used in rest[..end.unwrap()].split(|c: char| !c.is_alphabetic()).filter_map(place) {
                assert!(used <= own, "{} uses {}", path.display(), layers[used]);
            }
        }
    }
}
