"""A charge's arithmetic, laid out to be checked by hand: in the admin, the portal and the PDF."""
