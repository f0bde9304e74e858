//! Writing into a folder that already holds results.
