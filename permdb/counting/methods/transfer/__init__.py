"""What the states and slots engines share: both are transfer methods, which count without listing."""
