"""Who may write on the page: its settings, passwords and logins."""
