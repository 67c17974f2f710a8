//! lfrc
