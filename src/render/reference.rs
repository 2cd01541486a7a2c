//! The reference manual, made from the tables that `help` reads.

use crate::language::STATEMENTS;
use crate::questions::LIBRARY;

pub fn markdown() -> String {
    let statements =
        STATEMENTS.iter().map(|&(name, usage, help, example)| [name, usage, help, example]);
    let topics = LIBRARY.topics.iter().map(|(topic, table)| {
        (
            *topic,
            table
                .iter()
                .map(|builtin| [builtin.name, builtin.signature, builtin.help, builtin.example])
                .collect(),
        )
    });
    let topics: Vec<(&str, Vec<[&str; 4]>)> =
        [("Statements", statements.collect())].into_iter().chain(topics).collect();
    let mut page = "# Reference\n\nEvery statement and function, as `help NAME` shows it. Each example runs on its own.\n\
                    `lotka --reference > docs/reference.md` writes this page.\n\n| topic | names |\n| --- | --- |\n"
        .to_owned();
    for (topic, entries) in &topics {
        let links: Vec<String> =
            entries.iter().map(|[name, ..]| format!("[{name}](#{name})")).collect();
        page += &format!("| {topic} | {} |\n", links.join(", "));
    }
    for (topic, entries) in &topics {
        page += &format!("\n## {topic}\n");
        for [name, usage, help, example] in entries {
            page += &format!("\n### {name}\n\n`{usage}`\n\n{help}\n\n```lotka\n{example}\n```\n");
        }
    }
    page
}
