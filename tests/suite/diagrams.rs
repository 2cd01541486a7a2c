//! Diagrams and cycles do not depend on units, names, order or the width of the range.
