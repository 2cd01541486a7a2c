//! Expressions to one flat program with shared subexpressions, then machine code.
