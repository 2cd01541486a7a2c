//! Names, scopes, values and claims. It is handed the table of built-ins, and knows none by name.

mod apply;
mod assumptions;
mod cache;
pub mod call;
mod cases;
mod claim;
pub mod compare;
pub mod definitions;
pub mod describe;
pub mod doc;
mod echo;
pub mod evaluate;
mod export;
mod footprint;
pub mod glossary;
mod help;
pub mod library;
pub mod listing;
mod logic;
mod misreading;
mod names;
pub mod operators;
pub mod partial;
pub mod plan;
pub mod prose;
mod qualified;
mod reply;
mod resolve;
mod review;
mod scope;
pub mod screen;
pub mod script;
mod setting;
pub mod shared;
pub mod solutions;
pub mod sparse;
pub mod spelling;
mod threads;
mod ties;
mod value;
mod workspace;

pub use crate::model::{Numbers, Setting};
pub use call::Call;
pub use claim::Claim;
pub use export::{Export, Write};
pub use help::STATEMENTS;
pub use qualified::StabilityEdge;
pub use scope::{Mode, Scope};
pub use value::{Answer, Record, Value};
pub use workspace::{Config, Output, Reply, STATEMENT_BUDGET, Workspace, settled};

use crate::syntax::source::Diagnostic;

pub type Result<T> = std::result::Result<T, Diagnostic>;
