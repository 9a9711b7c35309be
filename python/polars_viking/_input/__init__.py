"""From a user's table and expressions to the one struct that goes to Rust."""
