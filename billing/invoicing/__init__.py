"""From a rated month to an issued invoice: drafts, runs, tax, credit notes and documents."""
