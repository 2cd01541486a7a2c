//! The reproduction number is a threshold for the stability of the disease-free point.
