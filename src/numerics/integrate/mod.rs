//! Initial value problems: ordinary and delay equations, events, fixed-step schemes and maps.

pub mod tableau;
