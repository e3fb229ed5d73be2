"""What a ship's systems say: the topics' messages, AIS sentences and JOLT chains."""
