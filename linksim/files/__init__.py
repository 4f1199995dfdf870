"""Users' matrices and text, for codes and channels alike."""
