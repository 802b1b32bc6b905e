import type { Recipes } from '../recipe.js';
import { ARITHMETIC_RECIPES } from './arithmetic.js';
import { CONVERSION_RECIPES } from './conversions.js';
import { FUNCTION_RECIPES } from './functions.js';
import { IMAGE_RECIPES } from './images.js';
import { COMPARISON_RECIPES } from './pairs.js';
import { WAITING_RECIPES } from './waiting.js';

export const X87_RECIPES: Recipes = {
  ...ARITHMETIC_RECIPES,
  ...COMPARISON_RECIPES,
  ...CONVERSION_RECIPES,
  ...FUNCTION_RECIPES,
  ...IMAGE_RECIPES,
  ...WAITING_RECIPES,
};
