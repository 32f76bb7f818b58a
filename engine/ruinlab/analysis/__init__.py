"""One module or folder for each question: a study in, a result out."""
