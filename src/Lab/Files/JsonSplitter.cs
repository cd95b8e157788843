using System.Text;

namespace OrleansOverlay.Lab.Files;

/// <summary>Finds where each top-level object starts and ends, and holds it to the limits before a parser sees it.</summary>
internal sealed class JsonSplitter(UserFile file)
{
    private readonly StringBuilder record = new();
    private int line = 1;
    private int previous;

    public IEnumerable<(int Line, string Text)> Objects()
    {
        using var text = file.OpenText();
        var inArray = false;
        for (int letter; (letter = Next(text)) >= 0;)
        {
            if (letter == '{')
            {
                yield return (line, RestOfObject(text));
            }
            else if (letter == (inArray ? ']' : '['))
            {
                inArray = !inArray;
            }
            else if (letter is '#' or '`' || (letter == '/' && text.Peek() == '/'))
            {
                SkipLine(text);
            }
            else if (letter is not (',' or '\ufeff') && !char.IsWhiteSpace((char)letter))
            {
                throw file.Error(line, $"found '{(char)letter}' where a JSON object should start; each record is an object in braces");
            }
        }

        if (inArray)
        {
            throw file.Error(line, "the JSON array is never closed, so the file may be cut short");
        }
    }

    private string RestOfObject(TextReader text)
    {
        var (start, depth, inString, escaped) = (line, 1, false, false);
        record.Clear().Append('{');
        while (depth > 0)
        {
            var letter = Next(text);
            if (letter < 0 || (inString && letter is '\r' or '\n'))
            {
                throw file.Error(
                    letter < 0 ? start : line - 1, $"a JSON {(inString ? "string" : "object")} is never closed, so it may be cut short");
            }

            if (!inString && letter == '/' && text.Peek() == '/')
            {
                SkipLine(text);
                continue;
            }

            record.Append((char)letter);
            depth += inString ? 0 : letter is '{' or '[' ? 1 : letter is '}' or ']' ? -1 : 0;
            (inString, escaped) = (inString != (letter == '"' && !escaped), inString && letter == '\\' && !escaped);
            if (depth > FileLimits.MaxNesting)
            {
                throw file.Error(line, $"the JSON is nested deeper than the limit of {FileLimits.MaxNesting}", Refusal.TooLarge);
            }

            if (record.Length > FileLimits.MaxLineLength)
            {
                throw file.TooLong(start, "the JSON object");
            }
        }

        return record.ToString();
    }

    private void SkipLine(TextReader text)
    {
        while (text.Peek() is >= 0 and not ('\r' or '\n'))
        {
            Next(text);
        }
    }

    private int Next(TextReader text)
    {
        var letter = text.Read();
        line += letter == '\r' || (letter == '\n' && previous != '\r') ? 1 : 0;
        return previous = letter;
    }
}
