//! Shipped targets, data sets and specs work with no checkout.
