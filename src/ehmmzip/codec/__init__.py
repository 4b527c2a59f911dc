"""Archives: the encoder and the decoder, over the frozen format/ and the free planner/."""
