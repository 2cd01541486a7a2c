//! Values, the workspace and the table of built-ins. Knows nothing of terminals.

mod apply;
mod assumptions;
pub mod builtins;
mod cache;
pub mod call;
mod cases;
mod claim;
mod compare;
mod definitions;
mod describe;
pub mod doc;
mod echo;
mod evaluate;
mod footprint;
mod listing;
mod logic;
mod names;
mod operators;
mod partial;
mod review;
mod scope;
mod script;
mod setting;
mod shared;
mod slips;
mod solutions;
mod sweep;
mod threads;
mod value;
mod workspace;

pub use builtins::pictures::{Export, Picture};
pub use call::Call;
pub use claim::Claim;
pub use scope::{Mode, Scope};
pub use setting::{Numbers, Setting};
pub use value::{Answer, Record, Value};
pub use workspace::{Event, Reply, Settings, Workspace};

use crate::syntax::source::Diagnostic;

pub type Result<T> = std::result::Result<T, Diagnostic>;
