"""The web pages for operators, field users and catalogue administrators."""
