"""What any network can achieve, known before one is designed: heat, area, units and cost."""
