"""From readings, repairs and profiles to each vehicle's health, its alerts and its `config`."""
