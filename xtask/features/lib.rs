//! Only its manifest matters. Cargo unites the features of all default members.
