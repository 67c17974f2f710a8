//! stampit
