"""The curve's rate, period and forecast: live, and with hindsight."""
