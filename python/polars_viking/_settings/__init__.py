"""What a user chooses, and its JSON for Rust: models, priors, terms and options."""
