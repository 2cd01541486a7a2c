//! The command.

use crate::eval::{Event, Settings, Workspace};
use crate::{render, syntax};
use std::process::ExitCode;

pub fn main() -> ExitCode {
    let (flags, files): (Vec<String>, Vec<String>) =
        std::env::args().skip(1).partition(|argument| argument.starts_with("--"));
    let json = flags.iter().any(|flag| flag == "--json");
    let mut workspace = Workspace::new(Settings { describe: !json, shard: None });
    let mut passed = true;
    let mut sink = |event| match event {
        Event::Reply(reply) if json => println!(
            "{}",
            render::json::reply(&reply).unwrap_or_else(|error| render::json::error(&error))
        ),
        Event::Reply(reply) => {
            print!("> {}\n{}", reply.span.text(), render::text::doc(&reply.doc, 100))
        }
        Event::Claim(claim) => {
            passed &= claim.passed();
            print!(
                "{}",
                if json {
                    format!("{}\n", render::json::claim(&claim))
                } else {
                    render::text::claim(&claim, 100)
                }
            );
        }
        Event::Warning(warning) => eprintln!("warning: {warning:?}"),
        Event::Done(_) => {}
    };
    for file in files {
        let source = if file == "-" {
            syntax::read_from("stdin", std::io::stdin())
        } else {
            syntax::read(file.as_ref())
        };
        let statements = source.and_then(|source| syntax::parse(&source));
        if let Err(error) = statements.and_then(|all| {
            all.iter().try_for_each(|statement| workspace.run(statement, &mut sink))
        }) {
            eprintln!("error: {error:?}");
            return ExitCode::from(2);
        }
    }
    ExitCode::from(u8::from(!passed))
}
