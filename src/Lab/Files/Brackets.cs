namespace OrleansOverlay.Lab.Files;

/// <summary>Programs write a node that is a tuple, a set or an object as their language prints it, with no quotes around it.</summary>
internal static class Brackets
{
    /// <returns>
    /// The place of the first separator that no bracket encloses, or the end of the text. Null if a bracket is never closed.
    /// </returns>
    public static int? EndOfCell(ReadOnlySpan<char> text, ReadOnlySpan<char> separators)
    {
        var (depth, quote) = (0, '\0');
        for (var at = 0; at < text.Length; at++)
        {
            var (letter, before) = (text[at], at == 0 ? ' ' : text[at - 1]);
            if (quote != '\0')
            {
                at += letter == '\\' ? 1 : 0;
                quote = letter == quote ? '\0' : quote;
            }
            else if (depth == 0 && separators.Contains(letter))
            {
                return at;
            }
            else if (letter is '(' or '[' or '{' && (depth > 0 || before == ' ' || char.IsLetterOrDigit(before)))
            {
                depth++;
            }
            else if (depth > 0 && letter is ')' or ']' or '}')
            {
                depth--;
            }
            else if (depth > 0 && letter is '\'' or '"' && !char.IsLetterOrDigit(before))
            {
                quote = letter;
            }
        }

        return depth == 0 ? text.Length : null;
    }
}
