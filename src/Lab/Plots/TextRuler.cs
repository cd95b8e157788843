using OxyPlot;

namespace OrleansOverlay.Lab.Plots;

/// <summary>Guesses the room that text takes in a sans-serif font. OxyPlot's own guess is too narrow, and labels then collide.</summary>
internal sealed class TextRuler() : PdfRenderContext(1, 1, OxyColors.White)
{
    public override OxySize MeasureText(string text, string fontFamily, double fontSize, double fontWeight) => new(
        fontSize * (text ?? "").Sum(
            letter => "iljtfr .,:'-()".Contains(letter) ? 0.32 : char.IsUpper(letter) || letter is 'm' or 'w' or '%' ? 0.82 : 0.58),
        fontSize * 1.15);
}
