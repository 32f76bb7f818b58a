from ruinlab.exhibits.selection import answer_tiles as answer_tiles
from ruinlab.exhibits.selection import selection_sentence as selection_sentence
