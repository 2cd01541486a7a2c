//! The words for what several questions can meet. It defines nothing new: it gives the errors and
//! doubts of `model` and `analysis` their text.

mod doubts;
mod errors;
