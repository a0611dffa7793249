"""Readers, topics, agents, store, metrics, replay and simulator. Private: import from `aureole`."""
