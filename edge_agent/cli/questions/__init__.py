"""What the reliability commands share: their options, their sources of data and the form of an answer."""
