"""The science, as pure functions on typed values. Private: import from `aureole`."""
