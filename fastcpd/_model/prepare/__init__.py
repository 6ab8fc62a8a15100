"""From the samples as they came to the values and times that the model should see."""
